//! Generates the service for tonic, without `protoc`.

use tonic_build::manual::{Builder, Method, Service};

fn main() {
    let methods = [
        ("add", "Add", "Pair", "Sum"),
        ("entries", "Entries", "Nothing", "Entries"),
        ("echo", "Echo", "Blob", "Blob"),
    ];

    let mut service = Service::builder().name("Work").package("bench");
    for (name, route, input, output) in methods {
        let method = Method::builder()
            .name(name)
            .route_name(route)
            .codec_path("tonic_prost::ProstCodec")
            .input_type(format!("super::{input}"))
            .output_type(format!("super::{output}"))
            .build();
        service = service.method(method);
    }
    Builder::new().compile(&[service.build()]);
}
