//! Internal to [wirebean](https://docs.rs/wirebean): DWR, for calls from browsers and to them.
//!
//! Depend on `wirebean` instead. Only what it re-exports is kept stable.

mod batch;
mod browser;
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
