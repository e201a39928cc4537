//! What every engine for convex programs shares. This crate knows no engine.
//!
//! ```text
//! rows::Problem → Program → own units → presolve → an engine → postsolve → judge → Solution
//! ```
//!
//! | Module | Holds |
//! |---|---|
//! | [`rows`], [`standard`] | The two layouts in which users give data and get answers |
//! | [`Program`], [`Point`] | The problem and the point, as they are stored |
//! | [`Units`] | The sizes that the data suggest, in which a program is solved and judged |
//! | [`presolve`] | The reductions, and the stack that undoes them |
//! | [`engine`], [`Tracker`] | What an engine implements, and what it proposes points to |
//! | [`Judge`] | The errors and the certificates, which alone decide a status |
//! | [`cost`], [`Stall`] | When an engine is chosen, and when it is given up |
//!
//! Users reach these through `krylos::conic` and `krylos::sdp`. The rest carries no promise.

mod accuracy;
mod basis;
mod block;
mod budget;
mod cone;
pub mod cost;
pub mod engine;
mod judge;
pub mod matrix;
mod member;
mod pattern;
mod point;
pub mod presolve;
mod program;
mod projection;
mod row_list;
pub mod rows;
mod shares;
pub mod sides;
mod solution;
mod stall;
pub mod standard;
mod status;
mod term;
mod trace;
mod tracker;
mod units;

pub use accuracy::{Accuracy, Convention};
pub use basis::{Basis, BasisStatus};
pub use block::Block;
pub use budget::Effort;
pub use cone::Cone;
pub use judge::{Judge, Refutation};
pub use member::{Conflict, Member, MemberKind, rounded};
pub use pattern::Pattern;
pub use point::{Factor, Piece, Point, factor_of};
pub use program::Program;
pub use projection::Projection;
pub use shares::Share;
pub use solution::{PathStep, Progress, SlackCheck, Solution};
pub use stall::Stall;
pub use status::Status;
pub use term::Term;
pub use trace::TraceBounds;
pub use tracker::{Limits, Monitor, Tracker};
pub use units::Units;
