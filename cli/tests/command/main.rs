//! The `krylos` command, run as a user runs it.

mod compare;
mod ecqp;
mod examples;
mod fixtures;
mod formats;
mod hints;
mod optimize;
mod outputs;
mod process;
mod released;
mod sandbox;
mod sdp;
mod sedumi;
mod solve;
mod systems;
mod warnings;
