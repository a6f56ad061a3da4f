//! Mesh files, recognised by content.

use std::path::Path;

use super::Draft;
use crate::error::{Error, Result};

/// The caller puts the file's name in front of an error.
pub fn read(_path: &Path) -> Result<Draft> {
    Err(Error::bad_input("not a mesh"))
}
