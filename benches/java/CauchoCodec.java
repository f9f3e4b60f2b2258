import com.caucho.hessian.io.*;
import java.io.*;
import java.util.List;

/**
 * Times Caucho's Hessian 2 codec. Each line of input is a number of iterations. The answer is the
 * total nanoseconds of that many writes, and then of that many reads.
 */
public class CauchoCodec {
    public static void main(String[] arguments) throws Throwable {
        List<Entry> entries = Entry.hundred();
        // Reusing all of these objects is the fastest way to use Caucho's codec.
        SerializerFactory factory = new SerializerFactory();
        ByteArrayOutputStream bytes = new ByteArrayOutputStream();
        Hessian2Output out = new Hessian2Output(bytes);
        Hessian2Input in = new Hessian2Input(null);
        out.setSerializerFactory(factory);
        in.setSerializerFactory(factory);

        BufferedReader input = new BufferedReader(new InputStreamReader(System.in));
        for (String line; (line = input.readLine()) != null; ) {
            int iterations = Integer.parseInt(line);
            long began = System.nanoTime();
            for (int iteration = 0; iteration < iterations; iteration++) {
                bytes.reset();
                out.init(bytes);
                out.writeReply(entries);
                out.flush();
            }
            long written = System.nanoTime();

            byte[] message = bytes.toByteArray();
            for (int iteration = 0; iteration < iterations; iteration++) {
                in.reset();
                // `readReply` expects the three bytes of the version header to be skipped.
                in.init(new ByteArrayInputStream(message, 3, message.length - 3));
                List<?> read = (List<?>) in.readReply(List.class);
                if (((Entry) read.get(99)).id != 99_000) {
                    throw new AssertionError("the decoded entries differ from those written");
                }
            }
            System.out.println((written - began) + " " + (System.nanoTime() - written));
        }
    }
}
