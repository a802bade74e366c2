//! The importer's pointers as references. Null is a fault; the rest is the module's contract.

use std::ffi::CStr;

use super::Text;
use crate::{Fault, Result};

#[cold]
fn null(name: &str) -> Fault {
    Fault::new(format_args!("{name} is a null pointer"))
}

#[inline]
pub(super) unsafe fn slice<'a, T>(pointer: *const T, length: usize, name: &str) -> Result<&'a [T]> {
    match (length, pointer.is_null()) {
        (0, _) => Ok(&[]),
        (_, true) => Err(null(name)),
        // SAFETY: not null, so valid for `length` elements by the contract.
        _ => Ok(unsafe { std::slice::from_raw_parts(pointer, length) }),
    }
}

#[inline]
pub(super) unsafe fn slice_mut<'a, T>(
    pointer: *mut T,
    length: usize,
    name: &str,
) -> Result<&'a mut [T]> {
    match (length, pointer.is_null()) {
        (0, _) => Ok(&mut []),
        (_, true) => Err(null(name)),
        // SAFETY: not null, so valid for `length` elements by the contract.
        _ => Ok(unsafe { std::slice::from_raw_parts_mut(pointer, length) }),
    }
}

pub(super) unsafe fn target<'a, T>(pointer: *mut T, name: &str) -> Result<&'a mut T> {
    // SAFETY: null or valid by the contract.
    unsafe { pointer.as_mut() }.ok_or_else(|| null(name))
}

pub(super) unsafe fn c_string<'a>(pointer: Text, name: &str) -> Result<&'a CStr> {
    // SAFETY: not null, so terminated by the contract.
    if pointer.is_null() { Err(null(name)) } else { Ok(unsafe { CStr::from_ptr(pointer) }) }
}

pub(super) unsafe fn text<'a>(pointer: Text, name: &str) -> Result<&'a str> {
    // SAFETY: the caller's pointer, under the same contract.
    unsafe { c_string(pointer, name) }?
        .to_str()
        .map_err(|_| Fault::new(format_args!("{name} is not UTF-8")))
}
