//! Writes a bean's `MBeanInfo`.

use wirebean_java::Primitive::{Boolean, Int};
use wirebean_java::Scalar;
use wirebean_java_io::{Descriptor, Writer};
use wirebean_management::connector::OpenType;
use wirebean_management::{AttributeInfo, BeanInfo, Notification, OperationInfo};

use super::notifications::notification_class;
use crate::values::{OBJECT_ARRAY, write_type};

static INFO: Descriptor = Descriptor::new("javax.management.MBeanInfo", -6451021435135161911)
    .objects(&[
        "attributes",
        "className",
        "constructors",
        "description",
        "notifications",
        "operations",
    ])
    .with_write_object();
static FEATURE: Descriptor =
    Descriptor::new("javax.management.MBeanFeatureInfo", 3952882688968447265)
        .objects(&["description", "name"])
        .with_write_object();
static ATTRIBUTE: Descriptor =
    Descriptor::new("javax.management.MBeanAttributeInfo", 8644704819898565848)
        .primitives(&[(Boolean, "is"), (Boolean, "isRead"), (Boolean, "isWrite")])
        .objects(&["attributeType"])
        .extending(&FEATURE);
static OPERATION: Descriptor =
    Descriptor::new("javax.management.MBeanOperationInfo", -6178860474881375330)
        .primitives(&[(Int, "impact")])
        .objects(&["signature", "type"])
        .extending(&FEATURE);
static PARAMETER: Descriptor =
    Descriptor::new("javax.management.MBeanParameterInfo", 7432616882776782338)
        .objects(&["type"])
        .extending(&FEATURE);
static NOTIFICATION: Descriptor = Descriptor::new(
    "javax.management.MBeanNotificationInfo",
    -3888371564530107064,
)
.objects(&["types"])
.extending(&FEATURE);

/// `MBeanOperationInfo.UNKNOWN`: nothing is known of whether the operation changes the bean.
const UNKNOWN_IMPACT: i32 = 3;

/// Returns the kinds of notification that a bean can send.
///
/// They are the kinds that the bean declares, plus the attribute change if it has a setter.
pub(super) fn notification_kinds(info: &BeanInfo) -> Vec<&'static str> {
    let mut kinds = info.notifications().to_vec();
    if info.attributes().iter().any(AttributeInfo::is_writable) {
        kinds.push(Notification::ATTRIBUTE_CHANGED);
    }
    kinds
}

pub(super) fn write_info(out: &mut Writer, info: &BeanInfo) {
    out.object(&INFO);
    begin_array(out, &ATTRIBUTE, info.attributes().len());
    for attribute in info.attributes() {
        write_attribute(out, attribute);
    }

    out.text(info.type_name());
    out.array("[Ljavax.management.MBeanConstructorInfo;", 0);
    out.text(info.description());

    let kinds = notification_kinds(info);
    begin_array(out, &NOTIFICATION, kinds.len());
    for kind in kinds {
        write_notification(out, kind);
    }

    begin_array(out, &OPERATION, info.operations().len());
    for operation in info.operations() {
        write_operation(out, operation);
    }

    Metadata::default().write(out);
}

fn write_attribute(out: &mut Writer, attribute: &AttributeInfo) {
    let open_type = OpenType::of_attribute(attribute);
    let metadata = Metadata {
        open_type: Some(&open_type),
        is_counter: attribute.is_counter(),
    };
    begin_feature(
        out,
        &ATTRIBUTE,
        attribute.name(),
        attribute.description(),
        metadata,
    );

    let has_is_getter = false;
    out.field(Scalar::Boolean(has_is_getter));
    out.field(Scalar::Boolean(attribute.is_readable()));
    out.field(Scalar::Boolean(attribute.is_writable()));
    out.text(&open_type.class_name());
}

fn write_notification(out: &mut Writer, kind: &str) {
    let class = notification_class(kind).name();
    begin_feature(out, &NOTIFICATION, class, kind, Metadata::default());
    out.texts(&[kind]);
}

fn write_operation(out: &mut Writer, operation: &OperationInfo) {
    let (parameter_types, result_type) = OpenType::of_operation(operation);
    let metadata = Metadata::with_type(&result_type);
    begin_feature(
        out,
        &OPERATION,
        operation.name(),
        operation.description(),
        metadata,
    );
    out.field(Scalar::Int(UNKNOWN_IMPACT));

    begin_array(out, &PARAMETER, parameter_types.len());
    for (name, open_type) in operation.parameters().zip(&parameter_types) {
        begin_feature(out, &PARAMETER, name, "", Metadata::with_type(open_type));
        out.text(&open_type.class_name());
    }

    out.text(&result_type.class_name());
}

fn begin_array(out: &mut Writer, element: &Descriptor, length: usize) {
    out.array(format!("[L{};", element.name()), length);
}

/// Begins an object of `class`, and writes the data that it inherits from `MBeanFeatureInfo`.
fn begin_feature(
    out: &mut Writer,
    class: &'static Descriptor,
    name: &str,
    description: &str,
    metadata: Metadata<'_>,
) {
    out.object(class);
    out.text(description);
    out.text(name);
    metadata.write(out);
}

/// The content of a `javax.management.Descriptor`, which annotates a bean or one of its features.
#[derive(Default)]
struct Metadata<'a> {
    /// Sent as `openType`, from which a client can build the composite that a setter takes.
    open_type: Option<&'a OpenType>,
    /// Sent as `metricType`.
    is_counter: bool,
}

impl<'a> Metadata<'a> {
    fn with_type(open_type: &'a OpenType) -> Self {
        Self {
            open_type: Some(open_type),
            is_counter: false,
        }
    }

    /// Writes an array of names and an array of values, and ends the class's custom data.
    fn write(&self, out: &mut Writer) {
        const NAMES_AND_VALUES: u8 = 1;

        let open_type = self
            .open_type
            .filter(|open_type| !matches!(open_type, OpenType::Any | OpenType::Void));
        let mut names = Vec::new();
        if self.is_counter {
            names.push("metricType");
        }
        if open_type.is_some() {
            names.push("openType");
        }
        out.data(&[NAMES_AND_VALUES]);
        out.texts(&names);

        out.array(OBJECT_ARRAY, names.len());
        if self.is_counter {
            out.text("counter");
        }
        if let Some(open_type) = open_type {
            write_type(out, open_type);
        }
        out.end();
    }
}
