//! What the fuzz targets do with an input. A panic anywhere, even one that is caught, is a finding.

mod server;
pub mod sink;
pub mod text;
pub mod values;

pub use self::server::{SITE, Site};
