package com.shop;

import static com.shop.Expect.*;
import static com.shop.JmxCaller.*;

import java.rmi.NoSuchObjectException;
import java.util.*;
import java.util.concurrent.BlockingQueue;
import javax.management.*;
import javax.management.openmbean.*;
import javax.management.remote.rmi.RMIConnection;

/** The checks that wirebean's connector and a JVM's connector both have to pass. */
final class JmxChecks {

    static void all() throws Exception {
        MBeanServerConnection beans = connect(null);
        checkQueries(beans);
        checkValues(beans);
        checkFailures(beans);
        checkNotifications(beans);
        assertEqual(true, stub().getVersion().startsWith("1.0 "));

        RMIConnection closed = stub().newClient(null);
        assertEqual(true, closed.getConnectionId().startsWith("rmi://127.0.0.1 "));
        closed.close();
        assertThrows(NoSuchObjectException.class, () -> closed.getMBeanCount(null));
    }

    private static void checkQueries(MBeanServerConnection beans) throws Exception {
        assertEqual(
            true,
            List.of(beans.getDomains()).containsAll(List.of("shop", "JMImplementation"))
        );
        assertEqual("DefaultDomain", beans.getDefaultDomain());
        assertEqual(beans.getMBeanCount(), beans.queryNames(null, null).size());
        assertEqual(Set.of(CACHE), beans.queryNames(objectName("sh?p:name=pri*,*"), null));
        assertEqual(
            Set.of(beans.getObjectInstance(CACHE)),
            beans.queryMBeans(objectName("shop:*"), null)
        );
        assertEqual(
            List.of(true, false, false),
            List.of(
                beans.isRegistered(CACHE),
                beans.isRegistered(ABSENT),
                beans.isRegistered(objectName("shop:*"))
            )
        );
        assertEqual(true, beans.isInstanceOf(CACHE, NotificationBroadcaster.class.getName()));
        assertEqual(false, beans.isInstanceOf(CACHE, "java.util.List"));
        assertEqual(
            "Java Management Extensions",
            beans.getAttribute(DELEGATE, "SpecificationName")
        );

        Set<String> described = new HashSet<>();
        for (MBeanAttributeInfo attribute : beans.getMBeanInfo(CACHE).getAttributes()) {
            String simpleType = attribute.getType().replaceAll(".*\\.", "");
            described.add(
                attribute.getName() + " " + simpleType + (attribute.isWritable() ? " rw" : "")
            );
        }
        assertEqual(
            Set.of(
                "MaxSize int rw",
                "Hits long",
                "Policy CompositeData rw",
                "Label String rw",
                "Sizes TabularData"
            ),
            described
        );

        for (ObjectName bean : beans.queryNames(null, null)) {
            MBeanAttributeInfo[] attributes = beans.getMBeanInfo(bean).getAttributes();
            String[] names = Arrays.stream(attributes)
                .map(MBeanAttributeInfo::getName)
                .toArray(String[]::new);
            for (Attribute attribute : beans.getAttributes(bean, names).asList()) {
                validateOpenData(attribute.getValue());
            }
        }
    }

    /**
     * Rebuilds open data with its constructors, which validate it. Deserialization skips that
     * validation, so invalid data would otherwise go unnoticed.
     */
    private static void validateOpenData(Object value) throws OpenDataException {
        if (value instanceof Object[] array) {
            for (Object element : array) {
                validateOpenData(element);
            }
        } else if (value instanceof TabularData table) {
            new TabularDataSupport(table.getTabularType()).putAll(
                table.values().toArray(new CompositeData[0])
            );
            validateOpenData(table.values().toArray());
        } else if (value instanceof CompositeData data) {
            String[] keys = data
                .getCompositeType()
                .keySet()
                .toArray(String[]::new);
            assertEqual(
                true,
                new CompositeDataSupport(data.getCompositeType(), keys, data.getAll(keys)).equals(
                    data
                )
            );
            validateOpenData(data.getAll(keys));
        }
    }

    private static void checkValues(MBeanServerConnection beans) throws Exception {
        JmxServer.CacheMXBean cache = JMX.newMXBeanProxy(beans, CACHE, JmxServer.CacheMXBean.class);
        cache.setPolicy(new JmxServer.Policy(3, new String[] { "a", "é" }));
        assertEqual(
            List.of(3L, new String[] { "a", "é" }),
            List.of(cache.getPolicy().getMaxAge(), cache.getPolicy().getTags())
        );
        assertEqual(Map.of("eu", 1L, "a/b", 2L), cache.getSizes());
        assertEqual(
            2L,
            ((TabularData) beans.getAttribute(CACHE, "Sizes"))
                .get(new Object[] { "a/b" })
                .get("value")
        );

        JmxServer.CacheMXBean plain = JMX.newMBeanProxy(beans, CACHE, JmxServer.CacheMXBean.class);
        plain.setMaxSize(5);
        assertEqual(
            Arrays.asList(5, 42L, null, 6),
            Arrays.asList(
                plain.getMaxSize(),
                plain.getHits(),
                plain.getLabel(),
                plain.evictOlder(60)
            )
        );
        assertEqual("a+ba+b", plain.join(new String[] { "a", "b" }, 2));

        // `Hits` is read-only, so it is left out of the result.
        List<Attribute> written = List.of(new Attribute("MaxSize", 7), new Attribute("Label", "x"));
        AttributeList wanted = new AttributeList(written);
        wanted.add(new Attribute("Hits", 1L));
        assertEqual(written, beans.setAttributes(CACHE, wanted));
        assertEqual(
            written,
            beans.getAttributes(CACHE, new String[] { "MaxSize", "Absent", "Label" })
        );
    }

    private static void checkFailures(MBeanServerConnection beans) throws Exception {
        assertThrows(InstanceNotFoundException.class, () -> beans.getAttribute(ABSENT, "MaxSize"));
        assertThrows(InstanceNotFoundException.class, () ->
            beans.getAttributes(objectName("shop:*"), new String[0])
        );
        assertThrows(InstanceNotFoundException.class, () ->
            beans.setAttributes(ABSENT, new AttributeList())
        );
        assertThrows(InstanceNotFoundException.class, () -> beans.getMBeanInfo(ABSENT));
        assertThrows(InstanceNotFoundException.class, () -> listen(beans, ABSENT, null));
        assertThrows(AttributeNotFoundException.class, () -> beans.getAttribute(CACHE, "Absent"));
        assertThrows(AttributeNotFoundException.class, () ->
            beans.setAttribute(CACHE, new Attribute("Hits", 1L))
        );
        assertThrows(InvalidAttributeValueException.class, () ->
            beans.setAttribute(CACHE, new Attribute("MaxSize", "many"))
        );
        assertThrows(InvalidAttributeValueException.class, () ->
            beans.setAttribute(CACHE, new Attribute("MaxSize", null))
        );
        assertThrows(RuntimeOperationsException.class, () -> beans.getAttribute(CACHE, null));
        assertThrows(RuntimeOperationsException.class, () -> beans.getAttribute(null, "MaxSize"));
        assertThrows(RuntimeOperationsException.class, () -> beans.setAttribute(CACHE, null));

        RuntimeMBeanException fromSetter = assertThrows(RuntimeMBeanException.class, () ->
            beans.setAttribute(CACHE, new Attribute("MaxSize", -1))
        );
        assertEqual("a size cannot be negative", fromSetter.getTargetException().getMessage());
        for (String operation : List.of("absent", "evictOlder")) {
            ReflectionException notFound = assertThrows(ReflectionException.class, () ->
                beans.invoke(CACHE, operation, null, null)
            );
            assertEqual(NoSuchMethodException.class, notFound.getCause().getClass());
        }
        assertThrows(ReflectionException.class, () ->
            beans.invoke(
                CACHE,
                "evictOlder",
                new Object[] { "soon" },
                new String[] { "java.lang.String" }
            )
        );
        assertThrows(RuntimeMBeanException.class, () ->
            beans.invoke(CACHE, "evictOlder", new Object[] { "soon" }, new String[] { "long" })
        );

        // Removing a listener with an unknown id is not an error.
        stub()
            .newClient(null)
            .removeNotificationListeners(CACHE, new Integer[] { 99 }, null);
    }

    private static void checkNotifications(MBeanServerConnection beans) throws Exception {
        NotificationFilterSupport evictions = new NotificationFilterSupport();
        evictions.enableType("cache.");
        AttributeChangeNotificationFilter sizes = new AttributeChangeNotificationFilter();
        sizes.enableAttribute("MaxSize");
        BlockingQueue<Notification> evicted = listen(beans, CACHE, evictions);
        BlockingQueue<Notification> resized = listen(beans, CACHE, sizes);

        // A listener that has been removed must never be called.
        NotificationListener removed = (notification, handback) -> System.exit(1);
        beans.addNotificationListener(CACHE, removed, null, null);
        beans.removeNotificationListener(CACHE, removed);

        beans.setAttribute(CACHE, new Attribute("Label", "y"));
        beans.setAttribute(CACHE, new Attribute("MaxSize", 8));
        beans.invoke(CACHE, "evictOlder", new Object[] { 60L }, new String[] { "long" });

        Notification event = evicted.take();
        assertEqual(
            List.of("cache.evicted", CACHE, "entries went", 60L),
            List.of(event.getType(), event.getSource(), event.getMessage(), event.getUserData())
        );
        AttributeChangeNotification change = (AttributeChangeNotification) resized.take();
        assertEqual(
            List.of("MaxSize", "int", 7, 8),
            List.of(
                change.getAttributeName(),
                change.getAttributeType(),
                change.getOldValue(),
                change.getNewValue()
            )
        );
    }
}
