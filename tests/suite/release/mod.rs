//! Checks what later releases must keep compatible, and that the manual agrees with the code.

mod api;
mod keys;
mod links;
mod rustdoc;
