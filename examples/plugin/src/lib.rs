//! Adds the preconditioner `damped-jacobi` and the method `steepest-descent`.

mod damped_jacobi;
mod steepest_descent;
