//! Files, from a page and to it.

mod downloads;
mod handover;
mod transfer;
mod upload;

pub(crate) use self::downloads::Downloads;
pub(crate) use self::handover::{FILE_MARK, with_files};
pub use self::transfer::FileTransfer;
pub(crate) use self::upload::Upload;
pub use self::upload::UploadProgress;
