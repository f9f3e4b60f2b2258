use std::sync::Arc;

use wirebean::prelude::*;

trait Store: Send + Sync {}

struct Plain;

#[derive(Component)]
struct NotInjectable {
    port: u16, // wrong
}

#[derive(Component)]
struct NoDefault {
    #[init]
    plain: Plain, // wrong
}

#[derive(Component)]
struct NoSetting {
    #[config("plain")]
    plain: Plain, // wrong
}

#[derive(Component)]
#[component(provides(dyn Store))] // wrong
struct NoStore;

#[factory]
fn bad_error() -> Result<u8, Plain> { // wrong
    Ok(0)
}

#[factory]
fn boxed(_store: Box<dyn Store>) -> Arc<u16> { // wrong
    Arc::new(0)
}

fn main() {}
