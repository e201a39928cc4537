//! The SDP solver and its files.

mod files;
