use std::sync::Arc;

use wirebean::prelude::*;

trait Store: Send + Sync {
    async fn load(&self);
}

#[derive(Component)]
#[component(provides(dyn Store))] // wrong
struct Postgres;

impl Store for Postgres {
    async fn load(&self) {}
}

#[factory(provides(dyn Store))] // wrong
fn replica() -> Postgres {
    Postgres
}

// The compiler rejects the struct itself, and then the two uses of the field that are generated.
#[derive(Component)] // wrong
struct Orders {
    store: Arc<dyn Store>, // wrong // wrong
}

fn main() {}
