#![deny(warnings)]

use wirebean::prelude::*;

#[service]
#[roles("clerk")]
#[roles("admin")]
pub trait Ledger {
    #[roles("auditor")]
    async fn total(&self) -> Result<i64, RemoteError>;

    #[roles("clerk")]
    #[roles("admin")]
    async fn close(&self) -> Result<(), RemoteError>;
}

// The compiler's output is only compared if there is an error.
const _: u8 = true; // wrong

fn main() {}
