//! What later releases have to keep, and what the manual says of it.

mod api;
mod keys;
mod links;
mod rustdoc;
