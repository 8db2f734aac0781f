//! Pairs of records, written to two files.
