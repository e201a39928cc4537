//! The `krylos` command, run as a user runs it.

mod compare;
mod ecqp;
mod eigen;
mod examples;
mod fixtures;
mod formats;
mod hints;
mod optimize;
mod outputs;
mod planning;
mod process;
mod road;
mod sandbox;
mod sdp;
mod sedumi;
mod solve;
mod stored;
mod systems;
mod tutorials;
mod warnings;
