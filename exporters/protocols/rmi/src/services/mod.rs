//! The protocol `rmi`: services over RMI, in one of two styles.
//!
//! In Spring's style, every call goes to one method, `RmiInvocationHandler.invoke`. In the plain
//! style, the stub implements the service's own interface, which extends `Remote`.

mod binder;
mod client;
mod keys;
mod server;

use wirebean_container::{BoxError, Definitions, Fault};
use wirebean_java::{Dialect, JavaType};
use wirebean_java_rpc::{self as java, Signature};
use wirebean_remote::{
    Endpoint, Export, Protocol, ProtocolKey, ProtocolSettings, Scheme, Service, Transport,
};

use self::keys::RmiStyle;
use crate::jrmp::Operation;

const NAME: &str = "rmi";
const REGISTRY_PORT: u16 = 1099;

/// The interface that Spring binds in place of a service interface that does not extend `Remote`.
const SPRING_HANDLER: &str = "org.springframework.remoting.rmi.RmiInvocationHandler";
/// `RmiInvocationHandler.invoke`.
const INVOKE: Operation = Operation::from_hash(-5752512342587169831);
/// `RmiInvocationHandler.getTargetInterfaceName`.
const GET_TARGET_INTERFACE_NAME: Operation = Operation::from_hash(-4991276975729517968);

pub(crate) struct Rmi;

impl Protocol for Rmi {
    fn name(&self) -> &'static str {
        NAME
    }

    fn schemes(&self) -> Vec<Scheme> {
        let schemes = [Scheme::plain(NAME), Scheme::tls("rmi+tls")];
        schemes
            .map(|scheme| scheme.default_port(REGISTRY_PORT))
            .into()
    }

    fn keys(&self) -> Vec<ProtocolKey> {
        keys::all()
    }

    fn check(&self, service: &Service) -> Result<(), String> {
        java::check(service, Dialect::Stream)
    }

    fn check_export(&self, service: &Service, settings: &ProtocolSettings) -> Result<(), String> {
        if keys::style(settings) == RmiStyle::Plain && java::interface(service).is_none() {
            return Err(format!(
                "`rmi_style = \"plain\"` needs the name of its interface; \
                 give it `#[service(java = \"com.example.{}\")]`",
                service.name()
            ));
        }
        Ok(())
    }

    fn check_export_keys(&self, settings: &ProtocolSettings) -> Result<(), Fault> {
        keys::check_registry(settings)
    }

    fn url_path(&self, export: &Export) -> String {
        format!("/{}", export.name_in_url())
    }

    fn define(&self, definitions: &mut Definitions) {
        definitions.add(server::definition());
        definitions.add(binder::definition());
    }

    fn transport(&self, endpoint: Endpoint) -> Result<Box<dyn Transport>, BoxError> {
        Ok(Box::new(client::RmiTransport::new(endpoint)?))
    }
}

/// Returns the operation by which a stub in the plain style identifies the method with `signature`.
fn operation_of(signature: &Signature) -> Operation {
    let parameters: String = signature
        .parameter_types()
        .map(JavaType::descriptor)
        .collect();
    let result = signature.return_type().descriptor();
    Operation::from_signature(&format!("{}({parameters}){result}", signature.name()))
}
