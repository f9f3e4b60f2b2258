//! Recognises the type in which serde buffers a value whose type it does not know yet.
//!
//! That type is private, so only its name shows it. If serde renames it, slips inside `flatten` and
//! tagged enums go unreported, and buffered values are charged wrongly. Tests of both pin it.

use std::any::type_name;

/// Returns whether `T` is serde's buffer.
#[inline]
pub fn is_buffer<T>() -> bool {
    type_name::<T>().ends_with("::content::Content<'_>")
}

/// Returns whether `T` is the pair of a tag and a buffer, which serde reads a tagged enum into.
#[inline]
pub fn is_tag_and_buffer<T>() -> bool {
    type_name::<T>().ends_with("::content::Content<'_>)")
}
