//! What the fuzz targets do with an input. A panic anywhere, even one that is caught, is a finding.

pub mod sink;
mod site;
pub mod text;
pub mod values;

pub use self::site::{SITE, Site};
