//! Runs each example in the way that its header comment describes.

use crate::support::process::{Process, command, example, run_to_success};
use crate::support::{http, jvm};

fn shop(file: &str, port: &str) -> Process {
    let config = format!("examples/shop/{file}.toml");
    Process::start(
        example("shop")
            .args(["--config", &config, "--set", "customers.every=20ms"])
            .env("PORT", port),
    )
}

#[tokio::test]
async fn the_shop_gives_its_tour() {
    assert_says!(
        run_to_success(&mut example("shop")).await,
        "reserved with receipt 1",
        "refused: only 70 of bolt",
        "Reserved = 50"
    );
}

#[tokio::test]
async fn the_shop_runs_as_a_monolith() {
    assert_eq!(
        shop("monolith", "0")
            .wait_for_line("order of 3 x bolt: ")
            .await,
        "reserved with receipt 1, 997 left"
    );
}

#[tokio::test]
async fn each_process_of_the_shop_has_only_its_own_components() {
    for (file, own, foreign, reason) in [
        (
            "warehouse",
            "shelves()",
            ["`Checkout`", "`Customers`"],
            "no root holds it",
        ),
        (
            "checkout",
            "`Customers`",
            ["`Warehouse`", "shelves()"],
            "is excluded",
        ),
    ] {
        let config = format!("examples/shop/{file}.toml");
        let shop = || {
            let mut shop = example("shop");
            shop.args(["--config", &config, "--set", "customers.enabled=true"]);
            shop
        };
        let graph = run_to_success(shop().arg("--graph")).await;
        let (used, unused) = graph.split_once("not used:").unwrap();
        assert_says!(used, own);
        assert_says!(unused, foreign[0], foreign[1], reason);
        run_to_success(shop().args(["--check", "--strict"])).await;
    }
}

#[tokio::test]
async fn the_checkouts_proxy_recovers_when_the_warehouse_is_killed_and_restarted() {
    let mut warehouse = shop("warehouse", "0");
    let port = warehouse.wait_for_line("listening on 127.0.0.1:").await;
    let mut checkout = shop("checkout", &port);
    checkout.wait_for_line("reserved with receipt 2,").await;

    warehouse.kill().await;
    checkout
        .wait_for_line("failed: unavailable: cannot connect to wire://127.0.0.1:")
        .await;

    let _warehouse = shop("warehouse", &port);
    checkout.wait_for_line("reserved with receipt 1,").await;
}

#[tokio::test]
async fn profiles_change_the_wiring() {
    assert_says!(
        run_to_success(&mut example("profiles")).await,
        "This is development. Files go to memory."
    );
    assert_says!(
        run_to_success(example("profiles").args(["--profile", "prod"])).await,
        "This is production. Files go to the bucket shop-files."
    );
}

#[tokio::test]
async fn a_third_party_protocol_serves_and_calls() {
    assert_says!(
        run_to_success(&mut example("line")).await,
        "it is 14 o'clock"
    );
}

#[tokio::test]
async fn the_worker_finishes_before_its_ledger_closes() {
    let output = run_to_success(example("worker").args([
        "--set",
        "worker.jobs=3",
        "--set",
        "worker.every=1ms",
    ]))
    .await;
    assert_says!(output, "job 3 is done", "the ledger closes with 3 entries");
}

#[tokio::test]
async fn the_web_application_serves_pages_routes_and_calls() {
    let mut web = Process::start(example("web").env("PORT", "0"));
    let address = web.wait_for_line("listening on ").await.parse().unwrap();
    assert_says!(http::get(address, "/", &[]).await.body, "Your basket");
    assert_eq!(
        http::get(address, "/hello/you", &[]).await.body,
        "Hello, you from 127.0.0.1!\n"
    );
    web.wait_for_line("the visit from 127.0.0.1 took").await;
    let call = r#"{"jsonrpc":"2.0","id":1,"method":"Basket.add","params":["bolt"]}"#;
    assert_eq!(
        http::send(address, "POST /rpc", &[], call).await.json()["result"][0],
        "bolt"
    );
}

#[tokio::test]
#[ignore = "needs the JDK and Spring; tests/run installs them"]
async fn the_spring_client_calls_the_rust_service() {
    let mut service = Process::start(example("spring").env("PORT", "0").env("RMI_PORT", "0"));
    let http = service.wait_for_line("listening on ").await;
    let rmi = service.wait_for_line("listening on ").await;
    for (url, left) in [
        (format!("rmi://{rmi}"), 7),
        (format!("http://{http}/remoting"), 4),
    ] {
        let till = [
            "-cp",
            &jvm::jars(),
            "examples/spring/Till.java",
            &format!("{url}/InventoryService"),
        ];
        let output = run_to_success(command("java").args(till)).await;
        assert_says!(
            output,
            format!("with {left} in stock: Till$OutOfStock: only {left} left")
        );
    }
}
