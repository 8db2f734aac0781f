//! Perl expressions, alone and in lists.
