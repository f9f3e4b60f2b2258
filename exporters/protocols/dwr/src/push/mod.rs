//! Reverse Ajax, which is DWR's term for calls from the server to the open pages.

mod audience;
mod queue;
mod session;
mod sessions;
mod util;

pub use self::audience::{Audience, PageData};
pub(crate) use self::queue::{Ack, NumberedPush, Push};
pub use self::session::ScriptSession;
pub use self::sessions::ScriptSessions;
pub(crate) use self::sessions::{PAGE_KEY, digest, spawn_expiry_task};
