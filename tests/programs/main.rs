//! Convex programs, from their files to their solutions.

mod files;
mod interior;
mod low_rank;
mod planning;
mod road;
mod sdp;
mod solving;
