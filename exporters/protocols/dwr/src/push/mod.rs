//! Reverse Ajax: the pages that are open, and calls to them.

mod audience;
mod queue;
mod session;
mod sessions;
mod util;

pub use self::audience::{Audience, PageData};
pub(crate) use self::queue::{Push, Receipt};
pub use self::session::ScriptSession;
pub use self::sessions::ScriptSessions;
pub(crate) use self::sessions::{PAGE_KEY, digest};
