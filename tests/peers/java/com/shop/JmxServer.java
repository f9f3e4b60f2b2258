package com.shop;

import java.lang.management.ManagementFactory;
import java.net.*;
import java.rmi.registry.LocateRegistry;
import java.rmi.server.RMIServerSocketFactory;
import java.util.*;
import java.util.concurrent.TimeUnit;
import javax.management.*;
import javax.management.remote.*;
import javax.management.remote.rmi.RMIConnectorServer;
import org.springframework.jmx.export.MBeanExporter;

/**
 * A JVM with a JMX connector and two beans: a Java version of the Rust tests' cache, and a bean
 * that Spring exports. Its arguments are a port and an optional password.
 */
public final class JmxServer {

    public static final class Policy {

        private final long maxAge;
        private final String[] tags;

        @ConstructorParameters({ "maxAge", "tags" })
        public Policy(long maxAge, String[] tags) {
            this.maxAge = maxAge;
            this.tags = tags;
        }

        public long getMaxAge() {
            return maxAge;
        }

        public String[] getTags() {
            return tags;
        }
    }

    public interface CacheMXBean {
        int getMaxSize();
        void setMaxSize(int size);
        long getHits();
        Policy getPolicy();
        void setPolicy(Policy policy);
        String getLabel();
        void setLabel(String label);
        Map<String, Long> getSizes();
        int evictOlder(long secs);
        String join(String[] words, long times);
    }

    public static final class Cache extends NotificationBroadcasterSupport implements CacheMXBean {

        private int maxSize = 10;
        private Policy policy = new Policy(0, new String[0]);
        private String label;

        public int getMaxSize() {
            return maxSize;
        }

        public long getHits() {
            return 42;
        }

        public Policy getPolicy() {
            return policy;
        }

        public void setPolicy(Policy policy) {
            this.policy = policy;
        }

        public String getLabel() {
            return label;
        }

        public void setLabel(String label) {
            this.label = label;
        }

        public Map<String, Long> getSizes() {
            return Map.of("eu", 1L, "a/b", 2L);
        }

        public String join(String[] words, long times) {
            return String.join("+", words).repeat((int) times);
        }

        public void setMaxSize(int size) {
            if (size < 0) {
                throw new RuntimeException("a size cannot be negative");
            }
            sendNotification(
                new AttributeChangeNotification(this, 0, 0, "", "MaxSize", "int", maxSize, size)
            );
            maxSize = size;
        }

        public int evictOlder(long secs) {
            Notification notification = new Notification("cache.evicted", this, 0, "entries went");
            notification.setUserData(secs);
            sendNotification(notification);
            return (int) secs / 10;
        }
    }

    /** A class without a management interface, which Spring exports by reflection. */
    public static final class Pool {

        private int size = 4;

        public int getSize() {
            return size;
        }

        public void setSize(int size) {
            this.size = size;
        }

        public TimeUnit getUnit() {
            return TimeUnit.SECONDS;
        }

        public List<String> getHosts() {
            return List.of("a", "b");
        }

        public long millis(TimeUnit unit, int count) {
            return unit.toMillis(count);
        }

        public String show(int number) {
            return "int " + number;
        }

        public String show(List<String> texts) {
            return "list " + texts;
        }

        public void drain() throws java.io.IOException {
            throw new java.io.IOException("it is stuck");
        }
    }

    public static void main(String[] arguments) throws Exception {
        System.setProperty("java.rmi.server.hostname", "127.0.0.1");
        MBeanServer beans = ManagementFactory.getPlatformMBeanServer();
        beans.registerMBean(new Cache(), new ObjectName("shop:type=Cache,name=prices"));
        MBeanExporter exporter = new MBeanExporter();
        exporter.setServer(beans);
        exporter.afterPropertiesSet();
        exporter.registerManagedResource(new Pool(), new ObjectName("spring:type=Pool"));

        ServerSocket socket = new ServerSocket(
            Integer.parseInt(arguments[0]),
            50,
            InetAddress.getLoopbackAddress()
        );
        LocateRegistry.createRegistry(socket.getLocalPort(), null, port -> socket);
        RMIServerSocketFactory loopback = port ->
            new ServerSocket(port, 50, InetAddress.getLoopbackAddress());
        Map<String, Object> settings = new HashMap<>(
            Map.of(RMIConnectorServer.RMI_SERVER_SOCKET_FACTORY_ATTRIBUTE, loopback)
        );
        if (arguments.length > 1) {
            settings.put(
                JMXConnectorServer.AUTHENTICATOR,
                (JMXAuthenticator) login -> {
                    if (login instanceof String[] pair && pair[1].equals(arguments[1])) {
                        return null;
                    }
                    throw new SecurityException("Authentication failed!");
                }
            );
        }

        String address = "127.0.0.1:" + socket.getLocalPort();
        JMXServiceURL url = new JMXServiceURL(
            "service:jmx:rmi:///jndi/rmi://" + address + "/jmxrmi"
        );
        JMXConnectorServerFactory.newJMXConnectorServer(url, settings, beans).start();
        System.out.println("listening on " + address);
    }
}
