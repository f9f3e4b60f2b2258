//! The support code that the macros' output calls. Nothing here is public API.

pub use wirebean_container::__advised_trait_object as a_trait_with_an_async_fn_needs_async_trait;
pub use wirebean_container::__register as register;
pub use wirebean_container::macro_support::*;
pub use wirebean_derive::Shaped;
#[cfg(feature = "management")]
pub use wirebean_management::macro_support as management;
#[cfg(feature = "remote")]
pub use wirebean_remote::macro_support as remote;

/// Adds the formats of the enabled features to each type that a service sends.
///
/// This type is defined here because only this crate knows which features are enabled.
#[cfg(feature = "remote")]
#[derive(Debug)]
pub struct OptionalFormats;

#[cfg(feature = "remote")]
impl remote::Formats for OptionalFormats {
    fn compile<T>(_codecs: &remote::Codecs)
    where
        T: remote::serde::Serialize + remote::serde::de::DeserializeOwned + Send + Sync + 'static,
    {
        #[cfg(any(feature = "hessian", feature = "rmi"))]
        _codecs.add::<wirebean_java_rpc::JavaFormat, T>();
    }
}
