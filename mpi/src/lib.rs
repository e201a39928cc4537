//! The MPI communicator and the row-distributed matrix of Krylos.
