//! The code behind the fuzz targets. Any panic fails a target, even a panic that is caught.

mod server;
pub mod sink;
pub mod text;
pub mod values;

pub use self::server::{SERVER, Server};
