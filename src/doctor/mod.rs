//! Finds what is wrong, changing nothing.
