//! Where the tokens of a text start and end.
