//! Several matchers behind one.
