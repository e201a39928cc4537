//! Eigenpairs, singular triplets and matrix functions, against spectra that are known in closed form.

mod chains;
mod functions;
mod general;
mod hermitian;
mod known;
mod refusals;
mod singular;
mod stiff;
