import com.sun.net.httpserver.HttpServer;
import java.lang.management.ManagementFactory;
import java.net.InetSocketAddress;
import java.nio.charset.StandardCharsets;
import java.util.HashMap;
import javax.management.ObjectName;
import org.jolokia.backend.BackendManager;
import org.jolokia.config.ConfigKey;
import org.jolokia.config.Configuration;
import org.jolokia.http.HttpRequestHandler;
import org.jolokia.util.QuietLogHandler;

/**
 * Serves one bean with Jolokia's own agent, on the JDK's HTTP server. It runs until its standard
 * input ends.
 */
public class JolokiaAgent {

    public interface CacheMBean {
        int getMaxSize();

        void setMaxSize(int size);

        int evictOlder(long secs);

        int evictOlder(String age);
    }

    public static class Cache implements CacheMBean {

        private int maxSize = 10;

        public int getMaxSize() {
            return maxSize;
        }

        public void setMaxSize(int size) {
            if (size < 0) {
                throw new IllegalStateException("a size cannot be negative");
            }
            maxSize = size;
        }

        public int evictOlder(long secs) {
            return (int) secs / 10;
        }

        public int evictOlder(String age) {
            return -1;
        }
    }

    public static void main(String[] arguments) throws Exception {
        ManagementFactory.getPlatformMBeanServer().registerMBean(
            new Cache(),
            new ObjectName("shop:type=Cache,name=prices")
        );
        var configuration = new Configuration(ConfigKey.AGENT_ID, "test");
        var log = new QuietLogHandler();
        var handler = new HttpRequestHandler(
            configuration,
            new BackendManager(configuration, log),
            log
        );

        var server = HttpServer.create(new InetSocketAddress("127.0.0.1", 0), 0);
        server.createContext("/jolokia", exchange -> {
            var answer = handler.handlePostRequest(
                "/jolokia",
                exchange.getRequestBody(),
                "UTF-8",
                new HashMap<>()
            );
            byte[] body = answer.toJSONString().getBytes(StandardCharsets.UTF_8);
            exchange.sendResponseHeaders(200, body.length);
            exchange.getResponseBody().write(body);
            exchange.close();
        });

        server.start();
        System.out.println("listening on 127.0.0.1:" + server.getAddress().getPort());
        System.in.read();
        server.stop(0);
    }
}
