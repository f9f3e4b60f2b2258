//! Writes a bean's `MBeanInfo`.

use wirebean_java::Primitive::{Boolean, Int};
use wirebean_java::Scalar;
use wirebean_java_io::{Descriptor, Writer};
use wirebean_management::connector::OpenType;
use wirebean_management::{AttributeInfo, BeanInfo, Notification, OperationInfo};

use super::notifications::class_of;
use crate::values::{OBJECTS, write_type};

static INFO: Descriptor = Descriptor::new("javax.management.MBeanInfo", -6451021435135161911)
    .objects(&[
        "attributes",
        "className",
        "constructors",
        "description",
        "notifications",
        "operations",
    ])
    .writing();
static FEATURE: Descriptor =
    Descriptor::new("javax.management.MBeanFeatureInfo", 3952882688968447265)
        .objects(&["description", "name"])
        .writing();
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

const UNKNOWN_IMPACT: i32 = 3;

/// Those that the bean declares, and that of a write if it has anything to write.
pub(super) fn notification_kinds(info: &BeanInfo) -> Vec<&'static str> {
    let is_writable = info.attributes().iter().any(AttributeInfo::is_writable);
    let declared = info.notifications().iter().copied();
    declared
        .chain(is_writable.then_some(Notification::ATTRIBUTE_CHANGED))
        .collect()
}

pub(super) fn write_info(out: &mut Writer, info: &BeanInfo) {
    out.object(&INFO);
    begin_array(out, &ATTRIBUTE, info.attributes().len());
    info.attributes()
        .iter()
        .for_each(|it| write_attribute(out, it));
    out.text(info.type_name());
    out.array("[Ljavax.management.MBeanConstructorInfo;", 0);
    out.text(info.description());
    let kinds = notification_kinds(info);
    begin_array(out, &NOTIFICATION, kinds.len());
    for kind in kinds {
        begin_feature(
            out,
            &NOTIFICATION,
            (class_of(kind).name(), kind),
            None,
            false,
        );
        out.texts(&[kind]);
    }
    begin_array(out, &OPERATION, info.operations().len());
    info.operations()
        .iter()
        .for_each(|it| write_operation(out, it));
    write_descriptor(out, None, false);
}

fn write_attribute(out: &mut Writer, attribute: &AttributeInfo) {
    let of = OpenType::of_attribute(attribute);
    begin_feature(
        out,
        &ATTRIBUTE,
        (attribute.name(), attribute.description()),
        Some(&of),
        attribute.is_counter(),
    );
    for flag in [false, attribute.is_readable(), attribute.is_writable()] {
        out.field(Scalar::Boolean(flag));
    }
    out.text(&of.class_name());
}

fn write_operation(out: &mut Writer, operation: &OperationInfo) {
    let (parameters, result) = OpenType::of_operation(operation);
    begin_feature(
        out,
        &OPERATION,
        (operation.name(), operation.description()),
        Some(&result),
        false,
    );
    out.field(Scalar::Int(UNKNOWN_IMPACT));
    begin_array(out, &PARAMETER, parameters.len());
    for (name, of) in operation.parameters().zip(&parameters) {
        begin_feature(out, &PARAMETER, (name, ""), Some(of), false);
        out.text(&of.class_name());
    }
    out.text(&result.class_name());
}

fn begin_array(out: &mut Writer, element: &Descriptor, length: usize) {
    out.array(format!("[L{};", element.name()), length);
}

fn begin_feature(
    out: &mut Writer,
    class: &'static Descriptor,
    (name, description): (&str, &str),
    of: Option<&OpenType>,
    is_counter: bool,
) {
    out.object(class);
    out.text(description);
    out.text(name);
    write_descriptor(out, of, is_counter);
}

/// With `openType`, a client can build the composite that a setter takes.
fn write_descriptor(out: &mut Writer, of: Option<&OpenType>, is_counter: bool) {
    const NAMES_AND_VALUES: u8 = 1;
    let of = of.filter(|of| !matches!(of, OpenType::Any | OpenType::Void));
    let names = [is_counter.then_some("metricType"), of.map(|_| "openType")];
    let names = Vec::from_iter(names.into_iter().flatten());
    out.data(&[NAMES_AND_VALUES]);
    out.texts(&names);
    out.array(OBJECTS, names.len());
    if is_counter {
        out.text("counter");
    }
    if let Some(of) = of {
        write_type(out, of);
    }
    out.end();
}
