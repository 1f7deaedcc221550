CREATE TABLE item (id INTEGER PRIMARY KEY, bucket INTEGER, name TEXT, weight REAL);
WITH RECURSIVE counter(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM counter WHERE n < 100000)
INSERT INTO item SELECT n, n * 7919 % 101, printf('item-%08x', n * 2654435761 % 4294967296), n / 7.0
FROM counter;
CREATE INDEX by_name ON item (name);
BEGIN;
DELETE FROM item WHERE bucket < 3;
ROLLBACK;
PRAGMA journal_mode = WAL;
UPDATE item SET weight = 0 WHERE id % 10000 = 0;
SELECT count(*), sum(bucket), round(sum(weight), 3), min(name), max(name) FROM item;
SELECT bucket, count(*) FROM item GROUP BY bucket ORDER BY 2 DESC, 1 LIMIT 3;
SELECT id FROM item WHERE name BETWEEN 'item-8000' AND 'item-8003' ORDER BY name;
