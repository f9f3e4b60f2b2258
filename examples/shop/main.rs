//! A warehouse and a checkout, in one binary that its configuration splits or joins.
//!
//! ```text
//! cargo run --example shop                                            # a short tour
//! cargo run --example shop -- console                                 # with traffic, to look at
//! cargo run --example shop -- --config examples/shop/monolith.toml    # one process
//! cargo run --example shop -- --config examples/shop/warehouse.toml   # two processes:
//! cargo run --example shop -- --config examples/shop/checkout.toml    #   in either order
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
