//! The methods of `RMIServer` and `RMIConnection`, and the hashes that identify them in a call.

use wirebean_java::Primitive;
use wirebean_rmi::jrmp::Operation;

pub(crate) const SERVER_INTERFACE: &str = "javax.management.remote.rmi.RMIServer";
pub(crate) const CONNECTION_INTERFACE: &str = "javax.management.remote.rmi.RMIConnection";

pub(crate) const GET_VERSION: Operation = Operation::from_hash(-8081107751519807347);
pub(crate) const NEW_CLIENT: Operation = Operation::from_hash(-1089742558549201240);

/// A method of `RMIConnection`. The variants have the names of the Java methods.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Method {
    GetConnectionId,
    Close,
    GetDefaultDomain,
    GetDomains,
    GetMBeanCount,
    IsRegistered,
    IsInstanceOf,
    QueryNames,
    QueryMBeans,
    GetObjectInstance,
    GetMBeanInfo,
    GetAttribute,
    GetAttributes,
    SetAttribute,
    SetAttributes,
    Invoke,
    AddNotificationListeners,
    RemoveNotificationListeners,
    FetchNotifications,
    /// Any method that adds or removes a listener which is itself a bean.
    BeanAsListener,
    /// Any overload of `createMBean`, or `unregisterMBean`.
    CreateOrUnregisterMBean,
}

/// Each method with its hash and its number of parameters.
///
/// The last parameter of most methods is the `Subject` on whose behalf the call is to run.
const METHODS: [(Method, i64, usize); 27] = [
    (Method::GetConnectionId, -67907180346059933, 0),
    (Method::Close, -4742752445160157748, 0),
    (Method::GetDefaultDomain, 6047668923998658472, 1),
    (Method::GetDomains, -6662314179953625551, 1),
    (Method::GetMBeanCount, -2042362057335820635, 1),
    (Method::IsRegistered, 8325683335228268564, 2),
    (Method::IsInstanceOf, -2147516868461740814, 3),
    (Method::QueryNames, 9152567528369059802, 3),
    (Method::QueryMBeans, 2915881009400597976, 3),
    (Method::GetObjectInstance, 6950095694996159938, 2),
    (Method::GetMBeanInfo, -7404813916326233354, 2),
    (Method::GetAttribute, -1089783104982388203, 3),
    (Method::GetAttributes, 6285293806596348999, 3),
    (Method::SetAttribute, 6738606893952597516, 3),
    (Method::SetAttributes, -230470228399681820, 3),
    (Method::Invoke, 1434350937885235744, 5),
    (Method::AddNotificationListeners, -5321691879380783377, 3),
    (Method::RemoveNotificationListeners, 2549120024456183446, 3),
    (Method::FetchNotifications, -5037523307973544478, 3),
    (Method::BeanAsListener, -8578317696269497109, 5),
    (Method::BeanAsListener, 6604721169198089513, 3),
    (Method::BeanAsListener, 2578029900065214857, 5),
    (Method::CreateOrUnregisterMBean, 2510753813974665446, 3),
    (Method::CreateOrUnregisterMBean, -8679469989872508324, 4),
    (Method::CreateOrUnregisterMBean, 4867822117947806114, 5),
    (Method::CreateOrUnregisterMBean, -6604955182088909937, 6),
    (Method::CreateOrUnregisterMBean, -159498580868721452, 2),
];

impl Method {
    /// Returns the method that `operation` identifies, and the types of its parameters.
    ///
    /// Each type is a primitive type, or `None` for an object.
    pub(crate) fn from_operation(
        operation: Operation,
    ) -> Option<(Self, &'static [Option<Primitive>])> {
        use Primitive::{Int, Long};

        let called_hash = operation.method_hash()?;
        let (method, _, count) = METHODS
            .into_iter()
            .find(|(_, hash, _)| *hash == called_hash)?;
        match method {
            Self::FetchNotifications => Some((method, &[Some(Long), Some(Int), Some(Long)])),
            _ => Some((method, &[None; 6][..count])),
        }
    }

    pub(crate) fn operation(self) -> Operation {
        // The table lists the methods in the order of the enum's variants, up to
        // `FetchNotifications`. The last two variants have several rows each, so they must not be
        // used here.
        let (_, hash, _) = METHODS[self as usize];
        Operation::from_hash(hash)
    }
}
