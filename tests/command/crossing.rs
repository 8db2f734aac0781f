//! Reports that must agree, over crossed flags.
