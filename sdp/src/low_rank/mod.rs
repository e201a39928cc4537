//! The engine on a factor: Y = VV', for a V of few columns (Burer and Monteiro, 2003).
//!
//! | Module | Holds |
//! |---|---|
//! | `recipe`, `solver`, `engine` | Its settings, its name, and the steps by which `auto` runs it |
//! | `structure`, `model`, `answer` | The way from a program and back |
//! | `tall`, `symmetric`, `equations` | The kernels on tall blocks |
//! | `state`, `errors` | The factor, and what is measured at it |
//! | `manifold`, `lagrangian`, `multipliers` | The equations that are kept exactly, and the penalty on the others |
//! | `sweeps`, `colours`; `newton`, `precondition` | The two ways to improve a factor |
//! | `rank`, `growth` | Changing the rank |
//! | `rounds` | Deciding what comes next |

mod answer;
mod colours;
mod engine;
mod equations;
mod errors;
mod growth;
mod lagrangian;
mod manifold;
mod model;
mod multipliers;
mod newton;
mod precondition;
mod rank;
mod recipe;
mod rounds;
mod solver;
mod state;
mod structure;
mod sweeps;
mod symmetric;
mod tall;

pub use answer::Start;
pub use engine::{LowRankEngine, Prospect};
pub use recipe::LowRank;
