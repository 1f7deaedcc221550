-- Inserting, indexing, joining and grouping, in memory.

PRAGMA temp_store = MEMORY;
CREATE TABLE item(id INTEGER PRIMARY KEY, owner INTEGER, name TEXT, price INTEGER);
WITH RECURSIVE numbers(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM numbers WHERE n < 150000)
INSERT INTO item SELECT n, n * 7919 % 5003, printf('item %x', n * 104729 % 1000003), n * 31 % 997
FROM numbers;
CREATE INDEX by_owner ON item(owner);
CREATE INDEX by_name ON item(name);
SELECT count(*), sum(total) FROM (SELECT sum(price) AS total FROM item GROUP BY owner);
SELECT count(*), sum(b.price) FROM item a JOIN item b ON b.id = a.owner WHERE a.name LIKE '%a%';
UPDATE item SET price = price + owner WHERE id % 3 = 0;
SELECT name FROM item ORDER BY price DESC, name LIMIT 3;
