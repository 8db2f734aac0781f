//! What is said about a list or a text that is likely to mislead.
