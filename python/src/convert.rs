//! Errors, configs and arrays, between the two languages.

use std::sync::{Mutex, MutexGuard, TryLockError};

use krylos::{Error, ErrorKind, Result};
use numpy::{Element, PyArray1, PyReadonlyArray1, PyReadwriteArray1};
use pyo3::exceptions::{PyMemoryError, PyOSError, PyRuntimeError, PyTypeError, PyValueError};
use pyo3::prelude::*;
use serde::Serialize;

pyo3::import_exception!(numpy.linalg, LinAlgError);

pub(crate) fn exception(error: Error) -> PyErr {
    let message = error.to_string().replace("--relax", "relax=True");
    // A config is JSON on one line, which the user never sees.
    let message = message.trim_start_matches("line 1: ").to_owned();
    match error.kind() {
        ErrorKind::Io => PyOSError::new_err(message),
        ErrorKind::Complex => PyTypeError::new_err(message),
        ErrorKind::Numerical => LinAlgError::new_err(message),
        ErrorKind::Limit if message.contains("memory") => PyMemoryError::new_err(message),
        ErrorKind::External | ErrorKind::Cancelled => PyRuntimeError::new_err(message),
        _ => PyValueError::new_err(message),
    }
}

pub(crate) fn to_json(value: &impl Serialize) -> Result<String> {
    serde_json::to_string(value).map_err(Error::config)
}

pub(crate) fn readable<'py, T: Element>(
    array: &Bound<'py, PyAny>,
) -> PyResult<PyReadonlyArray1<'py, T>> {
    array.extract()
}

/// Copies of the vectors in a list.
pub(crate) fn vectors<T: Element + Copy>(arrays: &[Bound<PyAny>]) -> PyResult<Vec<Vec<T>>> {
    arrays
        .iter()
        .map(|array| Ok(readable::<T>(array)?.as_slice()?.to_vec()))
        .collect()
}

/// The vectors, one after another in one array.
pub(crate) fn joined<T: Element>(
    py: Python,
    vectors: impl IntoIterator<Item = Vec<T>>,
) -> Py<PyAny> {
    PyArray1::from_vec(py, vectors.into_iter().flatten().collect())
        .into_any()
        .unbind()
}

pub(crate) fn writable<'py, T: Element>(
    array: &Bound<'py, PyAny>,
) -> PyResult<PyReadwriteArray1<'py, T>> {
    array.extract()
}

/// A solver, for the length of one call. To wait would deadlock a callable that uses its own solver.
pub(crate) fn exclusive<S>(solver: &Mutex<S>) -> PyResult<MutexGuard<'_, S>> {
    solver.try_lock().or_else(|error| match error {
        TryLockError::Poisoned(poisoned) => Ok(poisoned.into_inner()),
        TryLockError::WouldBlock => Err(PyRuntimeError::new_err(
            "this solver is in use by another call; give each thread its own",
        )),
    })
}
