//! Internal to [wirebean](https://docs.rs/wirebean): DWR, for calls from browsers and to them.
//!
//! Depend on `wirebean` instead. Only the items that `wirebean` re-exports are stable.
//!
//! This crate serves the scripts that a page loads, and runs the calls that the page posts. It also
//! tracks the open pages, so that components can call functions in them. Such a call is a *push*.
//!
//! The *engine* is the script in the page that sends the requests. It is either wirebean's own,
//! whose source is in the folder `browser` beside `src`, or the one that came with DWR 2 or DWR 3.
//!
//! Read the modules in this order. Each uses only those before it.
//!
//! 1. `settings`, `malformed`, `browser_cookie`: configuration, parse errors, and a cookie.
//! 2. `files`, `value`, `batch`: files, JavaScript values, and the requests that carry them.
//! 3. `push`: the open pages, and calls to them.
//! 4. `scripts`, `server`: the routes that serve scripts, and the routes that run calls.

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

/// Defines [`ScriptSessions`] even if nothing is exported over DWR. A component that injects it can
/// then also run in a process that serves no pages, such as a test.
impl DefinitionProcessor for Dwr {
    fn process(&self, definitions: &mut Definitions) {
        let settings = Settings::read(definitions);
        definitions.add(ScriptSessions::definition(settings));
    }
}
