//! The command's readers of config files.
//!
//! Deserialisation is generic, and takes long to optimise. It is compiled here, in a crate that is not optimised.

use std::path::Path;

use krylos::Result;

/// What the command reads from a TOML or JSON file.
pub trait ConfigFile: Sized {
    /// Reads it.
    fn from_file(path: &Path) -> Result<Self>;
}

macro_rules! config_files {
    ($($config:ty),*) => {$(
        impl ConfigFile for $config {
            fn from_file(path: &Path) -> Result<Self> {
                krylos::config::read(path)
            }
        }
    )*};
}

config_files!(
    krylos::OperatorConfig,
    krylos::SolverConfig,
    krylos::admm::EcqpConfig,
    krylos::admm::EcqpFile,
    krylos::conic::ConicConfig,
    krylos::eigen::EigenConfig,
    krylos::sdp::SdpConfig,
    krylos::study::Study
);
