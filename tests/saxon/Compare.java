import java.io.*;
import java.net.URI;
import java.nio.charset.StandardCharsets;
import java.nio.file.*;
import java.util.*;
import java.util.concurrent.*;
import java.util.concurrent.atomic.LongAdder;
import java.util.regex.*;
import javax.xml.parsers.SAXParserFactory;
import javax.xml.transform.sax.SAXSource;
import net.sf.saxon.lib.StandardLogger;
import net.sf.saxon.s9api.*;
import org.xml.sax.*;
import org.xml.sax.helpers.DefaultHandler;

/**
 * Holds xqfuse against Saxon on the files that standard input names; scripts/compare-with-saxon
 * runs it. Results are compared as trees, with prefixes, namespaces and white space.
 *
 * Saxon reads the DTD that xqfuse reads, and so nothing from a network. A file whose DTD is outside
 * its folder is compared twice: without the DTD, and with --dtd.
 */
public class Compare {
    static final String COUNTS =
        "count(//*), count(//@*), count(//text()), count(//comment()), sum(//@*/string-length())";
    static final String COPY = "/*";
    static final String GROUPING = "for $e in //* group by $name := name($e) order by $name"
        + " return <g name='{$name}' count='{count($e)}' attributes='{count($e/@*)}'/>";
    /** The further ones let the scanner skip and pass bytes through, which --dtd does not. */
    static final List<String> QUERIES =
        List.of(COUNTS, COPY, GROUPING, "count(//*)", "/*/*", "/*/*/*[@*]");
    static final List<String> QUERIES_WITH_DTD = List.of(COUNTS, COPY, GROUPING);
    static final Pattern PARSER = Pattern.compile("\"parser\": *\"(\\w+)\"");
    static final int INPUT_ERROR = 4;

    final Processor saxon = new Processor(false);
    final Map<String, XQueryExecutable> compiled = new HashMap<>();
    final Map<String, Integer> parsers = new ConcurrentSkipListMap<>();
    final String xqfuse;
    final LongAdder passed = new LongAdder(), failed = new LongAdder(), refused = new LongAdder();

    /** How a file is read. {@code dtd} is for --dtd, or null. */
    record Reading(Path file, Path dtd) {}

    record Outcome(int status, byte[] output, String messages) {}

    Compare(String xqfuse) throws Exception {
        this.xqfuse = xqfuse;
        PrintStream nowhere = new PrintStream(OutputStream.nullOutputStream());
        saxon.getUnderlyingConfiguration().setLogger(new StandardLogger(nowhere));
        for (String query : QUERIES) {
            String lines = "<out>{ (" + query + ") ! (., text { '&#10;' }) }</out>";
            compiled.put(query, saxon.newXQueryCompiler().compile(lines));
        }
    }

    public static void main(String[] arguments) throws Exception {
        Compare compare = new Compare(arguments[0]);
        List<String> files = new BufferedReader(new InputStreamReader(System.in)).lines().toList();
        ExecutorService threads =
            Executors.newWorkStealingPool(Runtime.getRuntime().availableProcessors());
        List<Future<?>> checks = new ArrayList<>();
        for (String file : files)
            checks.add(threads.submit(() -> compare.checkFile(Path.of(file).toRealPath())));
        for (Future<?> check : checks)
            check.get();
        System.out.printf("%d files, of which both refuse %s; runs by parser: %s%n", files.size(),
                          compare.refused, compare.parsers);
        System.out.printf("%s passed, %s failed%n", compare.passed, compare.failed);
        System.exit(compare.failed.sum() == 0 && compare.passed.sum() > 0 ? 0 : 1);
    }

    Void checkFile(Path file) throws Exception {
        List<Path> unread = new ArrayList<>();
        check(new Reading(file, null), unread);
        if (!unread.isEmpty())
            check(new Reading(file, unread.get(0)), new ArrayList<>());
        return null;
    }

    void check(Reading reading, List<Path> unread) throws Exception {
        XdmNode document;
        try {
            InputSource input = new InputSource(reading.file.toUri().toString());
            document = parse(input, (publicId, id) -> resolve(reading, id, unread));
        } catch (SaxonApiException refusal) {
            boolean agrees = run(reading, COUNTS).status == INPUT_ERROR;
            refused.add(agrees ? 1 : 0);
            report(reading, COUNTS, agrees ? null : "only Saxon refuses it: " + refusal);
            return;
        }
        for (String query : reading.dtd == null ? QUERIES : QUERIES_WITH_DTD)
            report(reading, query, disagreement(reading, query, document));
    }

    void report(Reading reading, String query, String disagreement) {
        if (disagreement == null) {
            passed.increment();
            return;
        }
        failed.increment();
        String flag = reading.dtd == null ? "" : " --dtd " + reading.dtd;
        System.out.println(reading.file + flag + ": " + query + "\n    " + disagreement);
    }

    /** A DTD that xqfuse would not read is empty. If it is a local file, it joins {@code unread}. */
    static InputSource resolve(Reading reading, String id, List<Path> unread) throws IOException {
        if (id.startsWith("file:///") || id.matches("file:/[^/].*")) {
            Path path = Path.of(URI.create(id)).normalize();
            Path neighbour = reading.dtd == null ? reading.file : reading.dtd;
            if (Files.exists(path) && path.startsWith(neighbour.getParent()))
                return new InputSource(path.toUri().toString());
            if (Files.exists(path))
                unread.add(path);
        }
        return new InputSource(new StringReader(""));
    }

    XdmNode parse(InputSource input, EntityResolver resolver) throws Exception {
        SAXParserFactory factory = SAXParserFactory.newDefaultInstance();
        factory.setNamespaceAware(true);
        XMLReader reader = factory.newSAXParser().getXMLReader();
        reader.setEntityResolver(resolver);
        reader.setErrorHandler(new DefaultHandler());
        DocumentBuilder builder = saxon.newDocumentBuilder();
        builder.setWhitespaceStrippingPolicy(WhitespaceStrippingPolicy.NONE);
        return builder.build(new SAXSource(reader, input));
    }

    Outcome run(Reading reading, String query) throws Exception {
        List<String> command = new ArrayList<>(List.of(xqfuse, "run", "--stats", "-e", query));
        if (reading.dtd != null)
            command.addAll(List.of("--dtd", reading.dtd.toString()));
        command.add(reading.file.toString());
        Process process = new ProcessBuilder(command).start();
        byte[] output = process.getInputStream().readAllBytes();
        String messages = new String(process.getErrorStream().readAllBytes());
        return new Outcome(process.waitFor(), output, messages);
    }

    /** Null if there is none. */
    String disagreement(Reading reading, String query, XdmNode document) throws Exception {
        Outcome outcome = run(reading, query);
        Matcher parser = PARSER.matcher(outcome.messages);
        if (outcome.status != 0 || !parser.find())
            return outcome.messages.lines().findFirst().orElse("exit status " + outcome.status);
        parsers.merge(parser.group(1), 1, Integer::sum);
        if (parser.group(1).equals("expat"))
            return "the scanner did not read it";
        XQueryEvaluator evaluator = compiled.get(query).load();
        evaluator.setContextItem(document);
        String xml = "<out>" + new String(outcome.output, StandardCharsets.UTF_8) + "</out>";
        try {
            XdmNode ours = parse(new InputSource(new StringReader(xml)), null);
            return difference(ours.children().iterator().next(), (XdmNode)evaluator.evaluateSingle());
        } catch (SaxonApiException fault) {
            return fault.toString();
        }
    }

    static String difference(XdmNode ours, XdmNode theirs) {
        if (!describe(ours).equals(describe(theirs)))
            return "xqfuse has " + describe(ours) + " where Saxon has " + describe(theirs);
        Iterator<XdmNode> left = ours.axisIterator(Axis.CHILD);
        Iterator<XdmNode> right = theirs.axisIterator(Axis.CHILD);
        while (left.hasNext() && right.hasNext()) {
            String found = difference(left.next(), right.next());
            if (found != null)
                return found;
        }
        boolean sameCount = left.hasNext() == right.hasNext();
        return sameCount ? null : "the number of children differs in " + describe(ours);
    }

    /** All that a node says, apart from its children. */
    static String describe(XdmNode node) {
        String head = node.getNodeKind() + " " + node.getUnderlyingNode().getDisplayName();
        if (node.getNodeKind() != XdmNodeKind.ELEMENT)
            return head + " \"" + node.getStringValue() + "\"";
        Set<String> parts = new TreeSet<>();
        for (Axis axis : List.of(Axis.ATTRIBUTE, Axis.NAMESPACE))
            node.axisIterator(axis).forEachRemaining(part -> parts.add(describe(part)));
        return head + " " + parts;
    }
}
