//! A warehouse and a checkout in one binary. The configuration decides whether they run in one
//! process or in two.
//!
//! ```text
//! # A short tour, with two containers in one process:
//! cargo run --example shop
//!
//! # The management console, with simulated customers:
//! cargo run --example shop -- console
//!
//! # One process, without any network:
//! cargo run --example shop -- --config examples/shop/monolith.toml
//!
//! # Two processes, which can be started in either order:
//! cargo run --example shop -- --config examples/shop/warehouse.toml
//! cargo run --example shop -- --config examples/shop/checkout.toml
//! ```

mod api;
mod checkout;
mod console;
mod tour;
mod warehouse;

use std::process::ExitCode;

#[tokio::main]
async fn main() -> ExitCode {
    let outcome = match std::env::args_os().nth(1) {
        None => tour::run().await,
        Some(mode) if mode == "console" => console::run().await,
        // Any other argument is one of wirebean's own flags, such as `--config`.
        Some(_) => return wirebean::run().await,
    };
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
    }
}
