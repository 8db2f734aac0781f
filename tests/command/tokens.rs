//! Whole words and whole lines from a list.
