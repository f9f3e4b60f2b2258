//! The methods of `RMIServer` and `RMIConnection`, by the hashes that their stubs send.

use wirebean_java::Primitive;
use wirebean_rmi::jrmp::Operation;

pub(crate) const SERVER_INTERFACE: &str = "javax.management.remote.rmi.RMIServer";
pub(crate) const CONNECTION_INTERFACE: &str = "javax.management.remote.rmi.RMIConnection";

pub(crate) const GET_VERSION: Operation = Operation::hashed(-8081107751519807347);
pub(crate) const NEW_CLIENT: Operation = Operation::hashed(-1089742558549201240);

/// One of `RMIConnection`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Method {
    ConnectionId,
    Close,
    DefaultDomain,
    Domains,
    Count,
    IsRegistered,
    IsInstanceOf,
    QueryNames,
    QueryBeans,
    Instance,
    Info,
    Get,
    GetMany,
    Set,
    SetMany,
    Invoke,
    AddListeners,
    RemoveListeners,
    Fetch,
    /// Adds or removes a listener that is itself a bean.
    BeanAsListener,
    /// Creates or unregisters a bean.
    Lifetime,
}

/// Each with its hash, and the count of its parameters. The last of most is a `Subject`.
const METHODS: [(Method, i64, usize); 27] = [
    (Method::ConnectionId, -67907180346059933, 0),
    (Method::Close, -4742752445160157748, 0),
    (Method::DefaultDomain, 6047668923998658472, 1),
    (Method::Domains, -6662314179953625551, 1),
    (Method::Count, -2042362057335820635, 1),
    (Method::IsRegistered, 8325683335228268564, 2),
    (Method::IsInstanceOf, -2147516868461740814, 3),
    (Method::QueryNames, 9152567528369059802, 3),
    (Method::QueryBeans, 2915881009400597976, 3),
    (Method::Instance, 6950095694996159938, 2),
    (Method::Info, -7404813916326233354, 2),
    (Method::Get, -1089783104982388203, 3),
    (Method::GetMany, 6285293806596348999, 3),
    (Method::Set, 6738606893952597516, 3),
    (Method::SetMany, -230470228399681820, 3),
    (Method::Invoke, 1434350937885235744, 5),
    (Method::AddListeners, -5321691879380783377, 3),
    (Method::RemoveListeners, 2549120024456183446, 3),
    (Method::Fetch, -5037523307973544478, 3),
    (Method::BeanAsListener, -8578317696269497109, 5),
    (Method::BeanAsListener, 6604721169198089513, 3),
    (Method::BeanAsListener, 2578029900065214857, 5),
    (Method::Lifetime, 2510753813974665446, 3),
    (Method::Lifetime, -8679469989872508324, 4),
    (Method::Lifetime, 4867822117947806114, 5),
    (Method::Lifetime, -6604955182088909937, 6),
    (Method::Lifetime, -159498580868721452, 2),
];

impl Method {
    /// The method that a call is for, and which of its parameters are primitives.
    pub(crate) fn called_by(operation: Operation) -> Option<(Self, &'static [Option<Primitive>])> {
        use Primitive::{Int, Long};
        let hash = operation.hash()?;
        match METHODS.into_iter().find(|(_, own, _)| *own == hash)? {
            (Self::Fetch, ..) => Some((Self::Fetch, &[Some(Long), Some(Int), Some(Long)])),
            (method, _, count) => Some((method, &[None; 6][..count])),
        }
    }

    pub(crate) fn operation(self) -> Operation {
        // The table begins in the order of the enum.
        Operation::hashed(METHODS[self as usize].1)
    }
}
