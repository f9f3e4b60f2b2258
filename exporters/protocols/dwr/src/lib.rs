//! Internal to [wirebean](https://docs.rs/wirebean): DWR, for calls from browsers and to them.
//!
//! Depend on `wirebean` instead. Only what it re-exports is kept stable.
//!
//! It serves the scripts that a page loads, runs the calls that the page posts, and keeps the open
//! pages so that components can call them. The JavaScript is in the folder `browser_cookie` beside `src`.
//!
//! Read the modules in this order. Each uses only those before it.
//!
//! 1. `settings`, `malformed`, `browser_cookie`: the table `remote.dwr`, a failure, and a cookie.
//! 2. `files`, `value`, `batch`: files, values, and the requests that hold them.
//! 3. `push`: the open pages, and calls to them.
//! 4. `scripts`, `server`: the routes.

mod batch;
mod browser_cookie;
mod files;
mod malformed;
mod push;
mod scripts;
mod server;
mod settings;
mod value;

use wirebean_container::{DefinitionProcessor, Definitions};
use wirebean_remote::{Protocol, ProtocolKey};

pub use self::files::{FileTransfer, UploadProgress};
pub use self::push::{Audience, PageData, ScriptSession, ScriptSessions};
use self::server::NAME;
use self::settings::Settings;

struct Dwr;

wirebean_remote::protocol!(Dwr);
wirebean_container::definition_processor!(Dwr);

impl Protocol for Dwr {
    fn name(&self) -> &'static str {
        NAME
    }

    fn listener(&self) -> &'static str {
        wirebean_http::LISTENER
    }

    fn keys(&self) -> Vec<ProtocolKey> {
        vec![ProtocolKey::remote(NAME)]
    }

    fn has_sessions(&self) -> bool {
        true
    }

    fn define(&self, definitions: &mut Definitions) {
        server::define(definitions);
    }
}

/// A component may hold the script sessions in a process that serves no page, such as a test.
impl DefinitionProcessor for Dwr {
    fn process(&self, definitions: &mut Definitions) {
        let settings = Settings::read(definitions);
        definitions.add(ScriptSessions::definition(settings));
    }
}
