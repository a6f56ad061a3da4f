//! Madsen-Sorensen on a line.
